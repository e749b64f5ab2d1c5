from toricdesign.model.exploring import can_list as can_list  # FORWARD
from toricdesign.model.exploring import neighbours as neighbours  # FORWARD
from toricdesign.model.exploring import sample_rows as sample_rows  # FORWARD
