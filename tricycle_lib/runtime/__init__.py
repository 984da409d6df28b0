"""What every package needs and none owns: files, clocks, progress and argument checks."""
