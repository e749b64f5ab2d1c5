from toricdesign.model.matrix import mixture_of as mixture_of  # FORWARD
