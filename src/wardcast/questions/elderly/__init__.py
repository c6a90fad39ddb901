"""Which services for the elderly?"""
