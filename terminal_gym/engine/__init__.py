"""The compiled core: runs any problem's kernels for a batch of episodes."""
