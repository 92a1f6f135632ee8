"""Ready formulations: labelled data in, the algebra stated once, a checked result out."""
