(** The passes of [fit]: practical/secret/passes.py.

    A program only names its noise. So [Laplace b] stands here for any additive noise whose law has
    the parameter b. In the code it is the discrete Gaussian of variance b. *)
From Coq Require Import ZArith List.
From DPStream Require Import Model.Gate Model.Practical.
Import ListNotations.

Section Passes.
Context {Row Box : Type}.

Definition points (rows : list (option Row)) : list Row :=
  flat_map (fun row => match row with Some x => [x] | None => [] end) rows.

(** One epoch with all the rows, and no pools. Its close is all that is kept. *)
Definition pass (r : rules) (l : layout Row Box) (rows : list (option Row)) : program (option close) :=
  let placed := filter (fun x => negb (is_held l x)) (points rows) in
  let entries := map (fun x => (cell_of l x, cell_entry l x)) placed in
  let epoch := State (Z.of_nat (length rows)) true 0 0 entries (filter (is_held l) (points rows)) [] in
  do (_, release) <- flush r l epoch; Done release.

(** One pass under each of [laws]. [plan] makes each layout from the closes so far. *)
Fixpoint passes (laws : list rules) (plan : list (option close) -> layout Row Box) rows seen :=
  match laws with
  | [] => Done seen
  | r :: later => do release <- pass r (plan seen) rows; passes later plan rows (seen ++ [release])
  end.
End Passes.
