.TL
A Short Guide to Staleness
.SH
Sources and products
.PP
A product is stale when something that went into it has changed since it was made.
Everything else can be left alone.
