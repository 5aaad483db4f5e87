"""What the halves share, all of it public: `Rules` and a `Layout` go in, and a `Close` out."""
