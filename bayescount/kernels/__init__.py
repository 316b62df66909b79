"""The compiled recursions behind the models, with their gradients.

In a coded series a value of 0 or more is observed, GAP is integrated out, and after a BREAK the model
conditions afresh. A simulation draws a GAP given both sides, and a BREAK given its past alone.
"""

GAP = -1
BREAK = -2
