(** Finite sums of reals. *)
From Coq Require Import List Lra Permutation Reals.
From DPStream Require Import Statements.
Local Open Scope R_scope.

Section Sums.
  Context {A : Type}.
  Implicit Types (f g : A -> R) (items : list A).

  Lemma total_app f items others : total f (items ++ others) = total f items + total f others.
  Proof. induction items; simpl; lra. Qed.

  Lemma total_map {B} f (h : B -> A) sources :
    total f (map h sources) = total (fun b => f (h b)) sources.
  Proof. induction sources; simpl; lra. Qed.

  Lemma total_permutation f items others : Permutation items others -> total f items = total f others.
  Proof. induction 1; simpl; lra. Qed.

  Lemma total_plus f g items : total (fun a => f a + g a) items = total f items + total g items.
  Proof. induction items; simpl; lra. Qed.

  Lemma total_scale c f items : total (fun a => c * f a) items = c * total f items.
  Proof. induction items as [|a items IH]; simpl; [|rewrite IH]; lra. Qed.

  Lemma total_constant c items : total (fun _ => c) items = INR (length items) * c.
  Proof. induction items as [|a items IH]; cbn [length]; [|rewrite S_INR]; simpl; lra. Qed.

  Lemma total_le f g items : (forall a, In a items -> f a <= g a) -> total f items <= total g items.
  Proof. induction items; simpl; intros below; [lra | apply Rplus_le_compat; auto]. Qed.

  Lemma total_nonneg f items : (forall a, In a items -> 0 <= f a) -> 0 <= total f items.
  Proof. intros above. apply total_le in above. rewrite total_constant in above. lra. Qed.
End Sums.
