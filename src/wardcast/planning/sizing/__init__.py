"""How many beds a ward needs: years of its demand, played against beds that fill up."""
