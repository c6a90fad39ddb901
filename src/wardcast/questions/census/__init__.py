"""How full will each unit be?"""
