"""Joints, bars and loads: checked and labelled."""
