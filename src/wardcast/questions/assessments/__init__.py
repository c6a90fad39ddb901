"""How do people move between levels of dependency?"""
