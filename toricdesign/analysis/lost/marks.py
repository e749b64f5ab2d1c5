from toricdesign.repair.verdict import lost_in_table as lost_in_table  # FORWARD
