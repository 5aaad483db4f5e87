(** Algorithm 3, as in dense_balls/peeling.py.

    1-Cluster is a parameter. [find left level next] calls it on the points that are left, from that
    level of its ladder up, and goes on with [next]. So one definition serves for the mean over its
    answers, for all its answers, and for a script of them. *)
From Coq Require Import Arith List.
Import ListNotations.

Record ball (U : Type) := Ball { center : U; holds : U -> bool; level : nat }.
Arguments Ball {U}.
Arguments center {U}.
Arguments holds {U}.
Arguments level {U}.

(** K = ⌈2N/τ⌉. *)
Definition rounds (capacity threshold : nat) : nat := (2 * capacity + threshold - 1) / threshold.

Section Peeling.
  Context {U T : Type} (find : list U -> nat -> (option (ball U) -> T) -> T).

  Fixpoint peel (calls : nat) (left : list U) (first_level : nat) (finish : list U -> T) : T :=
    match calls with
    | 0 => finish []
    | S later_calls =>
        find left first_level (fun answer =>
          match answer with
          | None => finish []
          | Some b =>
              let outside := filter (fun x => negb (holds b x)) left in
              peel later_calls outside (level b) (fun later => finish (center b :: later))
          end)
    end.

  Definition centers (capacity threshold : nat) (sample : list U) : (list U -> T) -> T :=
    peel (rounds capacity threshold) sample 0.
End Peeling.
