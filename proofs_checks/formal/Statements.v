(** What is kernel-checked: the definitions, and each theorem's statement. There is no proof here.
    Theorems.v proves every capitalized [Prop] below. spec/formal.md says what is trusted. *)

From Coq Require Import List Permutation Reals ZArith.
Import ListNotations.
Local Open Scope R_scope.

(** * Costs in a metric space. A multiset is a list, and U is the whole domain. *)

Definition total {A} (f : A -> R) (items : list A) : R :=
  fold_right (fun item rest => f item + rest) 0 items.

(** x^p for a real p. The library's [Rpower] is 1 at x = 0. *)
Definition power (x p : R) : R := if Rle_dec x 0 then 0 else Rpower x p.

Section Metric.
  Context {U : Type} (dist : U -> U -> R).

  (** Distinct points may be at distance 0. *)
  Definition is_metric := forall x y z,
    dist x x = 0 /\ dist x y = dist y x /\ dist x y <= dist x z + dist z y.

  (** No statement applies this to an empty set of centers. *)
  Fixpoint dist_to (x : U) (centers : list U) : R :=
    match centers with
    | [] => 0
    | [c] => dist x c
    | c :: others => Rmin (dist x c) (dist_to x others)
    end.

  Definition cost (p : R) (points centers : list U) : R :=
    total (fun x => power (dist_to x centers) p) points.

  (** opt is the infimum of the cost of k centers. *)
  Definition is_optimum (k : nat) (p : R) (points : list U) (opt : R) := forall bound,
    bound <= opt <-> forall centers, length centers = k -> bound <= cost p points centers.

  (** Definition 4. *)
  Definition is_semi_coreset k p (points coreset : list U) (opt kappa eta_1 eta_2 : R) :=
    forall centers, length centers = k ->
    cost p points centers / kappa - eta_1 * opt - eta_2 <= cost p coreset centers
      <= kappa * cost p points centers + eta_2.

  (** Definition 13, per arrival: some points are moved, the rest dropped, and copies added. *)
  Definition transports_within p (points coreset : list U) (bound : R) :=
    exists (moves : list (U * U)) (dropped added : list U),
      Permutation points (map fst moves ++ dropped) /\
      Permutation coreset (map snd moves ++ added) /\
      total (fun move => power (dist (fst move) (snd move)) p) moves
        + INR (length added) + INR (length dropped) <= bound.
End Metric.

(** ϑ. *)
Definition triangle_constant (p xi : R) : R :=
  if Req_EM_T p 1 then 1 else Rpower (1 - Rpower (1 + xi) (-1 / (p - 1))) (1 - p).

(** Lemma 12. *)
Definition ApproximateTriangleInequality : Prop :=
  forall U (dist : U -> U -> R) p xi a b c, is_metric dist -> 1 <= p -> 0 < xi ->
  power (dist a b) p <= (1 + xi) * power (dist a c) p + triangle_constant p xi * power (dist c b) p.

Definition TriangleConstantIsLeast : Prop := forall p xi theta, 1 <= p -> 0 < xi ->
  (forall x y, 0 <= x -> 0 <= y -> power (x + y) p <= (1 + xi) * power x p + theta * power y p) ->
  triangle_constant p xi <= theta.

(** Lemma 14. *)
Definition TransportGivesSemiCoreset : Prop :=
  forall U (dist : U -> U -> R) k p points coreset opt alpha beta,
  is_metric dist -> (forall x y, dist x y <= 1) -> (1 <= k)%nat -> 1 <= p ->
  0 <= alpha -> 0 <= beta -> is_optimum dist k p points opt ->
  transports_within dist p points coreset (alpha * opt + beta) ->
  let theta := triangle_constant p 1 in
  is_semi_coreset dist k p points coreset opt (2 + theta * alpha) (theta * alpha / 2) (theta * beta).

(** Lemma 5. *)
Definition ApproximationFromSemiCoreset : Prop :=
  forall U (dist : U -> U -> R) k p points coreset centers opt coreset_opt,
  forall kappa eta_1 eta_2 alpha beta, (1 <= k)%nat -> 1 <= kappa -> 0 <= alpha ->
  is_optimum dist k p points opt -> is_optimum dist k p coreset coreset_opt ->
  is_semi_coreset dist k p points coreset opt kappa eta_1 eta_2 ->
  length centers = k -> cost dist p coreset centers <= alpha * coreset_opt + beta ->
  cost dist p points centers
    <= (alpha * kappa * kappa + eta_1 * kappa) * opt + (kappa * (alpha + 1) * eta_2 + kappa * beta).

(** On the line, with distances capped at 1, any two multisets meet Lemma 14's hypotheses at some β.
    Its conclusion is then Lemma 5's hypothesis. *)
Definition TransportHypothesesCanBeMet : Prop :=
  let dist x y := Rmin (Rabs (x - y)) 1 in
  is_metric dist /\ (forall x y, dist x y <= 1) /\
  forall k p points coreset, exists opt beta,
    is_optimum dist k p points opt /\ 0 <= beta /\ transports_within dist p points coreset beta.
