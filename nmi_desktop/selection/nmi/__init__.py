"""The paper's selector, on normalised mutual information (NMI) between links."""
