"""What both ends of a socket share: FIX framing and tag names, MoldUDP64, and the feeds' layouts."""
