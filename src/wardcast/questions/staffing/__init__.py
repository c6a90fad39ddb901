"""Who works where?"""
