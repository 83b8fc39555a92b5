"""How one cut is braked: its aim, its options, and the stages that follow from them."""
