(** What is kernel-checked: the definitions, and each theorem's statement. There is no proof here.
    Theorems.v proves every capitalized [Prop] below. spec/formal.md says what is trusted. *)

From Coq Require Import List Reals ZArith.
Import ListNotations.
Local Open Scope R_scope.
