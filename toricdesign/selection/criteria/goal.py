from toricdesign.selection.request import Goal as Goal  # FORWARD
