From DPStream Require Export Model.Gate Statements.
