(** Algorithm 5, as in semi_coreset.py. As there, the sketch and the counters are arguments. *)
From Coq Require Import ZArith List.
From DPStream Require Import Model.Gate Model.Lattice.
Import ListNotations.
Local Open Scope Z_scope.

(** The centers so far, each listed once, and the copies of each that have been released. *)
Record coreset := Coreset { sites : list point; weights : list Z }.

Definition empty := Coreset [] [].

Definition with_center (c : coreset) (center : point) : coreset :=
  if in_dec (list_eq_dec Z.eq_dec) center (sites c) then c
  else Coreset (sites c ++ [center]) (weights c ++ [0]).

Definition with_centers (c : coreset) (found : list point) := fold_left with_center found c.

(** The counter that a row feeds. *)
Definition chosen (c : coreset) (row : option point) : option nat :=
  option_map (fun x => fst (nearest x (sites c))) row.

Definition copies (c : coreset) (counts : list Z) : list (point * Z) :=
  let increments := map (fun '(now, before) => now - before) (combine counts (weights c)) in
  filter (fun '(_, increment) => 0 <? increment) (combine (sites c) increments).

Section Algorithm.
  (** The counters have the interface of Model/Counter.v: how many to add, and which to feed. *)
  Context {Sketch Command Counters : Type}
          (sketch_step : stepper Sketch Command point (list point))
          (counters_step : stepper Counters nat nat (option (list Z))).

  Definition all_counts (counts : option (list Z)) := match counts with Some all => all | None => [] end.

  Definition step : stepper (Sketch * Counters * coreset) Command point (list (point * Z)) :=
    fun '(sketch, counters, c) command row =>
      do (sketch, found) <- sketch_step sketch command row;
      let grown := with_centers c found in
      let extra := (length (sites grown) - length (sites c))%nat in
      do (counters, counts) <- counters_step counters extra (chosen grown row);
      let counts := all_counts counts in
      Done (sketch, counters, Coreset (sites grown) counts, copies grown counts).
End Algorithm.
