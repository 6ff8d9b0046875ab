"""The board's packet: two printed pages a level, in the district's languages."""
