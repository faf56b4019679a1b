"""What chance does under each null hypothesis, and which engines can say how often."""
