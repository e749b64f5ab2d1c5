from toricdesign.design.factor import check_no_symbol as check_no_symbol  # FORWARD
