"""Users' areas and soundings in; maps, missions and reports out."""
