/// Nothing imports this, so DSSS never compiled it. Today's compilers would refuse it.
module tally.old;

int counts[26];
