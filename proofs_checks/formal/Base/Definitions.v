From Coq Require Export Reals ZArith List.
From DPStream Require Export Model.Gate Statements.
Export ListNotations.
Open Scope R_scope.
