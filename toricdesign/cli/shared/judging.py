from toricdesign.cli.shared.options import lose_by_option as lose_by_option  # FORWARD
from toricdesign.cli.shared.options import lose_option as lose_option  # FORWARD
from toricdesign.cli.shared.options import nuisance_option as nuisance_option  # FORWARD
from toricdesign.cli.shared.source import with_nuisance as with_nuisance  # FORWARD
