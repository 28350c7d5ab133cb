"""Three verbs that know no physics: `tune` numbers, `race` candidates, and `reach` a target."""
