(** Discrete distributions and pure differential privacy. *)
From Coq Require Export Reals ZArith List.
From Coq Require Classical_Prop Rlogic.
Export ListNotations.
Open Scope R_scope.

Definition decide (P : Prop) : {P} + {~ P} :=
  match Rlogic.sig_not_dec P with left H => left (Classical_Prop.NNPP P H) | right H => right H end.

(** The sum over all integers is the limit of the sums over -n <= z < n. *)
Fixpoint window (f : Z -> R) (n : nat) : R :=
  match n with O => 0 | S k => window f k + f (Z.of_nat k) + f (-1 - Z.of_nat k)%Z end.
Definition sumZ (f : Z -> R) : R :=
  match decide (Cauchy_crit (window f)) with left H => proj1_sig (R_complete _ H) | right _ => 0 end.

(** The discrete Laplace law of scale b. A scale of 0 is no noise. *)
Definition decay (b : R) : R := if Rlt_dec 0 b then exp (- / b) else 0.
Definition laplace (b : R) (z : Z) : R := (1 - decay b) / (1 + decay b) * decay b ^ Z.abs_nat z.

(** A random value is a program that makes independent draws, each of a scale of its choice. *)
Inductive Random (A : Type) := Sure (a : A) | Draw (b : R) (next : Z -> Random A).
Arguments Sure {A}. Arguments Draw {A}.
Fixpoint and_then {A B} (m : Random A) (k : A -> Random B) : Random B :=
  match m with Sure a => k a | Draw b next => Draw b (fun z => and_then (next z) k) end.
Fixpoint mean {A} (m : Random A) (f : A -> R) : R :=
  match m with Sure a => f a | Draw b next => sumZ (fun z => laplace b z * mean (next z) f) end.
Definition indicator (P : Prop) : R := if decide P then 1 else 0.
Definition chance {A} (m : Random A) (event : A -> Prop) : R := mean m (fun a => indicator (event a)).

(** Definition 8 on one pair of inputs, with delta = 0. *)
Definition Indistinguishable {A} (eps : R) (m m' : Random A) : Prop :=
  forall event, chance m event <= exp eps * chance m' event /\ chance m' event <= exp eps * chance m event.

(** KeyedGate.laplace *)
Fixpoint add_noise (b : R) (values : list Z) : Random (list Z) :=
  match values with
  | [] => Sure []
  | v :: rest => Draw b (fun z => and_then (add_noise b rest) (fun noisy => Sure ((v + z)%Z :: noisy)))
  end.
Fixpoint l1_distance (u v : list Z) : Z :=
  match u, v with x :: u', y :: v' => Z.abs (x - y) + l1_distance u' v' | _, _ => 0 end%Z.
