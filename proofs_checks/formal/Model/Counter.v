(** The binary-tree counters of counting.py.

    A vector is read as if zeros followed it, so [widened] only has to raise the width. *)
From Coq Require Import ZArith List.
From DPStream Require Import Model.Gate.
Import ListNotations.
Local Open Scope Z_scope.

Definition entry (v : list Z) (j : nat) : Z := nth j v 0.
Definition entrywise (f : Z -> Z -> Z) (u v : list Z) : list Z :=
  map (fun j => f (entry u j) (entry v j)) (seq 0 (Nat.max (length u) (length v))).

Record mark := Mark { mark_step : Z; exact_counts : list Z; noisy_counts : list Z }.

(** The latest mark comes first. *)
Record counters := Counters {
  horizon : Z; node_noise : scale; discount : Z; width : nat; marks : list mark; estimates : list Z
}.

Definition origin : mark := Mark 0 [] [].
Definition latest (marks : list mark) : mark := hd origin marks.
Definition steps (c : counters) : Z := mark_step (latest (marks c)).

Definition tree_levels (horizon : Z) : Z := Z.log2 horizon + 1.
Definition node_start (step : Z) : Z := Z.land step (step - 1).

(** The budget ε is a fraction too. Each node's noise has scale [tree_levels] / ε. *)
Definition start (horizon : Z) (epsilon : scale) (width : nat) (discount : Z) : counters :=
  let b := Scale (Z.to_pos (tree_levels horizon) * denominator epsilon) (numerator epsilon) in
  Counters horizon b discount width [origin] [].

(** A point feeds one counter, which its row names. *)
Definition bits (width : nat) (row : option nat) : list Z :=
  map (fun j => match row with Some fed => Z.b2z (Nat.eqb j fed) | None => 0 end) (seq 0 width).

(** [widened(extra).step(bits)]. Past the horizon the code raises, and this releases [None]. *)
Definition step : stepper counters nat nat (option (list Z)) := fun c extra row =>
  let now := steps c + 1 in
  if horizon c <? now then Done (c, None) else
  let width := (width c + extra)%nat in
  let earlier := filter (fun m => mark_step m <=? node_start now) (marks c) in
  let exact := entrywise Z.add (exact_counts (latest (marks c))) (bits width row) in
  do node <- noisy (node_noise c) (entrywise Z.sub exact (exact_counts (latest earlier)));
  let noisy := entrywise Z.add (noisy_counts (latest earlier)) node in
  let estimates := entrywise (fun old new => Z.max old (new - discount c)) (estimates c) noisy in
  let marks := Mark now exact noisy :: earlier in
  Done (Counters (horizon c) (node_noise c) (discount c) width marks estimates, Some estimates).
