"""What every layer shares: files, progress, threads, compiled kernels and printable results."""
