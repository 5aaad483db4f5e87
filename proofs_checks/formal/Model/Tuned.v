(** profiles/paper_tuned.py: Algorithm 5 around Algorithm 2, with binary trees for their counters,
    and the tree of dense_balls/tree.py for dense balls. *)
From Coq Require Import ZArith List.
From DPStream Require Import Model.Gate Model.Lattice.
From DPStream Require Model.Counter Model.Practical Model.SemiCoreset Model.Sketch.
Import ListNotations.
Local Open Scope Z_scope.

Section Tuned.
  Context {Uniform Box : Type} (given : Sketch.settings point) (below : Uniform -> point -> list point -> bool).

  (** The tree reads only the split rule and the depth cap of [r], and only the cuts of a layout. *)
  Context (r : Practical.rules) (cuts : Z -> Practical.layout point Box) (root : Box) (middle : Box -> point).

  (** TreeDenseBall.centers, at step t. *)
  Definition tree_centers (t : Z) (sample : list point) : program (list point) :=
    do leaves <- Practical.grow r (cuts t) (Practical.max_depth r) 0 0 [(root, sample)];
    Done (map middle (map fst leaves)).

  Definition step := SemiCoreset.step (Sketch.step given below Counter.step tree_centers) Counter.step.

  Definition start (horizon : Z) (for_size for_weights : scale) (discount : Z) :=
    (Counter.start horizon for_size 1 0, Sketch.start given,
     Counter.start horizon for_weights 0 discount, SemiCoreset.empty).
End Tuned.
