from toricdesign.cli.shared.printing import json_head as json_head  # FORWARD
from toricdesign.cli.shared.printing import show as show  # FORWARD
from toricdesign.cli.shared.printing import show_json as show_json  # FORWARD
from toricdesign.cli.shared.source import design_command as design_command  # FORWARD
from toricdesign.cli.shared.source import parse_runs as parse_runs  # FORWARD
