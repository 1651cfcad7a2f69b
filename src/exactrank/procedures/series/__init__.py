"""What the tests of a series share: its layout, Sen's slope and the check of its independence."""
