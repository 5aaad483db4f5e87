(** The cap on a person's rows, as in secret/people.py. A row is its owner's id and a point. *)
From Coq Require Import ZArith List.
From DPStream Require Import Model.Gate.

(** [kept] has the owner of each point that has stayed so far. *)
Definition capping {X} (cap : nat) (kept : list Z) (row : option (Z * X)) : list Z * option X :=
  match row with
  | Some (owner, x) => if count_occ Z.eq_dec kept owner <? cap then (owner :: kept, Some x) else (kept, None)
  | None => (kept, None)
  end.

Definition capped {S C X O} (cap : nat) (step : stepper S C X O) : stepper (S * list Z) C (Z * X) O :=
  fun '(state, kept) command row =>
    let (kept, point) := capping cap kept row in
    do (state, release) <- step state command point; Done (state, kept, release).
