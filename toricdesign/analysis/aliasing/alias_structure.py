from toricdesign.analysis.aliasing.aliases import AliasStructure as AliasStructure  # FORWARD
