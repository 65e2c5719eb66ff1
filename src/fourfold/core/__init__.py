"""The core holds what every kind of data shares: errors, checks, results, the registry, designs and the rules."""
