"""The certificate of many instances of one small linear model, in a few matrix products."""
