from toricdesign.design.design import Plan as Plan  # FORWARD
