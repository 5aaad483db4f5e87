(** The published centers: practical/public/swaps.py, and dpstream_spec/allowance.py.

    The geometry is left out. A set of centers is known only by what it would change and cost. *)
From Coq Require Import ZArith QArith List.
Import ListNotations.
Local Open Scope Z_scope.

Definition allowed_changes (k steps level : Z) : Z := k * Z.log2 ((2 * level + steps) ^ 2 / level ^ 2).

(** Centers with [swaps] rows replaced, of which [changed] are new, and their cost on the summary. *)
Record offer := Offer { swaps : Z; changed : Z; cost : Q }.

(** What a close finds. [standing] is the cost of the centers as they are, and [goal] that of the
    fresh ones. [path] has the polished stages between them, and [whole] takes every fresh center.
    [excess] is [allowed_excess] at this close, times [sharp]. The model lets it be any number. *)
Record market := Market { step : Z; standing : Q; goal : Q; excess : Q; path : list offer; whole : offer }.

Section Buying.
Variables (m : market) (price : Q) (most : Z).

Definition charge (o : offer) : Q := goal m * price * inject_Z (swaps o).
Definition is_out_of_reach (o : offer) (least : Q) : bool :=
  (most <? swaps o) || Qle_bool least (goal m + charge o).

Fixpoint shop (best : offer) (least : Q) (offers : list offer) : offer :=
  match offers with
  | [] => if is_out_of_reach (whole m) least then best else whole m
  | o :: later =>
      if is_out_of_reach o least then best
      else if Qle_bool least (cost o + charge o) then shop best least later
      else shop o (cost o + charge o) later
  end.

Definition best_buy : offer :=
  let stay := Offer 0 0 (standing m) in
  if Qle_bool (standing m) (goal m * (1 + price)) then stay else shop stay (standing m) (path m).
End Buying.

Inductive call := Following | AtTheirBest.

Section Steady.
Variables (k level : Z).

Definition spare (changes : Z) (m : market) : Z := Z.max (allowed_changes k (step m) level - changes) 0.

Definition chosen (changes : Z) (c : call) (m : market) : offer :=
  let most := spare changes m in
  match c with
  | Following => best_buy m (excess m / inject_Z k) most
  | AtTheirBest => if swaps (whole m) <=? most then whole m else best_buy m 0 most
  end.

Definition changes_after : list (call * market) -> Z -> Z :=
  fold_left (fun changes '(c, m) => changes + changed (chosen changes c m)).
End Steady.
