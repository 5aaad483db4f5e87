From DPStream Require Export Base.Definitions.

(** _worst_path_loss, in the reals: 12 terms and a geometric tail. *)
Definition split_term (q p : R) : R := (1 - q) * p / (1 + q - p).
Fixpoint split_terms (q d p : R) (n : nat) : R :=
  match n with O => split_term q p / (1 - d) | S k => split_term q p + split_terms q d (p * d) k end.
Definition worst_path_loss (b : R) (bias : Z) : R :=
  let d := exp (- IZR bias / b) in 2 / b + split_terms (exp (- / b)) d d 12.
