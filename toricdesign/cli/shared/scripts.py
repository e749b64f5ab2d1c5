from toricdesign.cli.shared.printing import print_source as print_source  # FORWARD
from toricdesign.cli.shared.printing import show_script as show_script  # FORWARD
