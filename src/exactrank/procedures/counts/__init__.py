"""What the tests of tables of counts share: their layouts, batches, odds ratios and reports."""
