"""Which policy does best?"""
