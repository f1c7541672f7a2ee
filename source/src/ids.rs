//! Distinct index types, one for each table, so that they can't be mixed up.

use std::marker::PhantomData;
use std::ops::{Deref, Index, IndexMut};

/// An index into one kind of table. [`id_type!`](crate::id_type) declares such types.
pub trait Id: Copy {
    /// The id of the entry at `index`.
    fn new(index: usize) -> Self;
    /// Its entry's place in the table, from 0.
    fn index(self) -> usize;
}

/// Declares index types, each with `new`, `index` and the usual derived traits.
///
/// Any of them can index a [`Table`]. With `indexes Row`, it also indexes a plain `Vec<Row>`.
///
/// ```
/// struct Block(&'static str);
///
/// selgen_source::id_type! {
///     /// A basic block.
///     struct BlockId(u32) indexes Block;
/// }
///
/// let blocks = vec![Block("entry"), Block("exit")];
/// assert_eq!(blocks[BlockId::new(1)].0, "exit");
/// ```
#[macro_export]
macro_rules! id_type {
    ($(
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident($field:vis $integer:ty) $(indexes $row:ident $(<$life:lifetime>)?)?;
    )*) => {$(
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $visibility struct $name($field $integer);

        impl $name {
            /// The id of the entry at `index`.
            #[inline]
            pub const fn new(index: usize) -> $name {
                $name(index as $integer)
            }

            /// Its place among those of its kind, from 0.
            #[inline]
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl $crate::ids::Id for $name {
            #[inline]
            fn new(index: usize) -> $name {
                $name::new(index)
            }

            #[inline]
            fn index(self) -> usize {
                $name::index(self)
            }
        }

        $(
            impl$(<$life>)? ::std::ops::Index<$name> for Vec<$row$(<$life>)?> {
                type Output = $row$(<$life>)?;

                #[inline]
                fn index(&self, id: $name) -> &Self::Output {
                    &self[id.index()]
                }
            }

            impl$(<$life>)? ::std::ops::IndexMut<$name> for Vec<$row$(<$life>)?> {
                #[inline]
                fn index_mut(&mut self, id: $name) -> &mut Self::Output {
                    &mut self[id.index()]
                }
            }
        )?
    )*};
}

/// A vector that only `I` indexes. For anything else it is a slice.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table<I, T>(Vec<T>, PhantomData<I>);

impl<I: Id, T> Table<I, T> {
    /// Adds an entry, and returns its id.
    pub fn push(&mut self, item: T) -> I {
        self.0.push(item);
        I::new(self.0.len() - 1)
    }

    /// The ids of all entries, in order.
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = I> + use<I, T> {
        (0..self.0.len()).map(I::new)
    }

    /// Each entry with its id.
    pub fn entries(&self) -> impl DoubleEndedIterator<Item = (I, &T)> {
        self.0.iter().enumerate().map(|(index, item)| (I::new(index), item))
    }

    /// Each entry, to be changed.
    pub fn iter_mut(&mut self) -> std::slice::IterMut<'_, T> {
        self.0.iter_mut()
    }

    /// A table with an entry for each of this one's.
    pub fn map<U>(&self, entry: impl FnMut(&T) -> U) -> Table<I, U> {
        self.0.iter().map(entry).collect()
    }
}

impl<I, T> Default for Table<I, T> {
    fn default() -> Self {
        Table(Vec::new(), PhantomData)
    }
}

impl<I, T> FromIterator<T> for Table<I, T> {
    fn from_iter<Items: IntoIterator<Item = T>>(items: Items) -> Self {
        Table(items.into_iter().collect(), PhantomData)
    }
}

impl<I, T> Deref for Table<I, T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<I: Id, T> Index<I> for Table<I, T> {
    type Output = T;

    fn index(&self, id: I) -> &T {
        &self.0[id.index()]
    }
}

impl<I: Id, T> IndexMut<I> for Table<I, T> {
    fn index_mut(&mut self, id: I) -> &mut T {
        &mut self.0[id.index()]
    }
}
