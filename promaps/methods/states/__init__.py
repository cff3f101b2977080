"""The grid's Markov chain: its independent components, and the sets of states that a method keeps."""
