"""Systems, costs and noise: checked, labelled and laid out with time first."""
