"""What makes a fraction good: one module per criterion, behind the protocol in `protocol.py`."""
